import pytest

from transfer import TransferClassifier
from transfer.backbones._freezing import select_layers

BLOCKS = ["stem", "block1a", "block1a", "block1b", "block10", "top"]


@pytest.mark.parametrize(
    ("trainable", "expected"),
    [
        ("head", "000000"),
        ("all", "111111"),
        ("lower", "111100"),
        ("upper", "000011"),
        ("block1", "011100"),
        ("stem, block1b", "100100"),
        (["top"], "000001"),
        ("3:", "001111"),
        ("block1b:", "000111"),
        ("block1:", "011111"),
        (":block10", "111100"),
        ("block1:top", "011110"),
        ("-2:", "000011"),
        (range(1, 3), "110000"),
    ],
)
def test_selection(trainable, expected):
    assert select_layers(trainable, BLOCKS, "block10") == [digit == "1" for digit in expected]


@pytest.mark.parametrize(
    ("trainable", "message"),
    [
        ("uper", "Did you mean 'upper'"),
        ("50:", "1 to 6"),
        ("2:50", "1 to 6"),
        (3, "must be"),
        ("top:stem", "No block"),
        ("blok1b:", "Did you mean"),
    ],
)
def test_bad_selection(trainable, message):
    with pytest.raises(ValueError, match=message):
        select_layers(trainable, BLOCKS, None)


@pytest.mark.parametrize(
    ("backbone", "stage"),
    [("xception", ["block4"]), ("resnet18", ["layer2_0", "layer2_1"]), ("vgg16", ["block2"])],
)
def test_the_upper_part_of_a_shortened_network_is_its_last_stage(backbone, stage):
    table = TransferClassifier(backbone, trainable="upper", last_block=stage[-1]).summary()
    assert list(table.block[table.trainable > 0]) == stage and table.block.iloc[-1] == stage[-1]


def test_xception_shortcuts_belong_to_their_block():
    table = TransferClassifier("xception", trainable="block2").summary().set_index("block")
    separable = (9 * 64 + 64 * 128) + (9 * 128 + 128 * 128)
    assert table.trainable["block2"] == table.trainable.sum() == separable + 64 * 128


def test_xception_lower_ends_inside_block_11():
    table = TransferClassifier("xception", trainable="lower").summary().set_index("block")
    assert table.trainable["block11"] == table.trainable["block10"] / 3
    assert table.trainable["block12"] == 0
