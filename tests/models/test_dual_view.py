"""Each equation of Wang et al. against NumPy, and then the whole network."""

import numpy as np
import pytest
from scipy.signal import correlate2d
from scipy.special import expit, softmax

import eeg2img
from eeg2img.models.dual_view import inputs, network
from eeg2img.models.dual_view import network as layers
from eeg2img.report import plot_graph
from transfer._utils._runtime import keras

NAMES = ["Fp1", "F7", "T7", "O1", "O2"]
SMALL = {"layers": 2, "units": 12, "epochs": 8, "learning_rate": 0.01, "validation": 0}
WEIGHTS = np.array(
    [[0, 0.8, 0.2, 0.1], [0.8, 0, 0.5, 0.3], [0.2, 0.5, 0, 0.9], [0.1, 0.3, 0.9, 0]], np.float32
)


def random(*shape):
    return np.random.default_rng(sum(shape)).normal(size=shape).astype(np.float32)


def randomise(layer):
    layer.set_weights([0.5 * random(*weight.shape) for weight in layer.weights])
    return layer.get_weights()


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_1_edges_are_absolute_correlations():
    signals = random(4, 50)
    assert_close(inputs.correlations(signals), np.abs(np.corrcoef(signals)) - np.eye(4))
    assert not inputs.correlations(np.ones((2, 50))).any()


def test_2_gumbel_softmax_over_the_kept_neighbours():
    noise = np.zeros((4, 4), np.float32)
    noise[0, 3] = 1.0  # lifts the edge of 0.1 over that of 0.2
    found = layers.CoreNeighbourhood(2, 4.0).select(WEIGHTS, noise).numpy()
    chances = WEIGHTS[0, [1, 3]] / WEIGHTS[0].sum()
    first, last = 2 * softmax((np.log(chances) + np.array([0, 1])) / 4) * [0.8, 0.1]
    assert_close(found[0], [0, first, 0, last])


def test_2_sampling_follows_the_weights_and_stops_at_prediction():
    layer, many = layers.CoreNeighbourhood(1, 4.0), np.tile(WEIGHTS, (4000, 1, 1))
    layer.seeds = keras.random.SeedGenerator(0)
    chosen = (layer(many, training=True).numpy() > 0).mean(axis=0)
    np.testing.assert_allclose(chosen, WEIGHTS / WEIGHTS.sum(axis=1, keepdims=True), atol=0.03)
    strongest = WEIGHTS * (WEIGHTS.max(axis=1, keepdims=True) == WEIGHTS)
    assert_close(layer(many), np.broadcast_to(strongest, many.shape))


def test_3_and_4_a_tone_lights_its_row_in_every_slice():
    tone = 20 * np.sin(2 * np.pi * 10 * np.arange(768) / 256, dtype=np.float32)[None, None]
    image = inputs.scalograms(tone, 256, 3)[0, 0]
    assert image.shape == (24, 24)
    np.testing.assert_allclose(np.geomspace(1, 60, 24)[image[1:-1].argmax(axis=1)], 10, rtol=0.1)
    drift = np.linspace(0, 40, 768, dtype=np.float32)
    nodes = inputs.spectra(inputs.filtered_slices(tone + drift, 256, 3), 256)[0, :, 0]
    np.testing.assert_allclose(np.exp(nodes[:, 9]), 20, rtol=0.02)


def test_5_propagation_is_normalised_on_both_sides():
    nodes, looped = random(4, 3), WEIGHTS + np.eye(4)
    root = np.diag(looped.sum(axis=1) ** -0.5)
    assert_close(layers.Propagation()(WEIGHTS, nodes), root @ looped @ root @ nodes)


def test_6_and_7_three_scales_each_with_a_residual_mapping():
    layer, image = layers.MultiScale(1), random(1, 1, 7, 5)
    layer(image)
    randomise(layer)
    expected = 0
    for convolution, mapping in zip(layer.convolutions, layer.mappings, strict=True):
        (kernel, bias), (gain, offset) = convolution.get_weights(), mapping.get_weights()
        found = np.maximum(correlate2d(image[0, 0], kernel[..., 0, 0], "same")[::2, ::2] + bias, 0)
        expected += found + np.maximum(gain.item() * found + offset, 0)
    assert [convolution.kernel_size[0] for convolution in layer.convolutions] == [3, 5, 7]
    assert expected.any()
    assert_close(layer(image)[0, 0], expected)


def test_8_to_11_gru_within_each_slice():
    layer, x = layers.WithinSlices(2), random(1, 2, 4, 3)
    layer(x)
    (wz, wr, wh), (uz, ur, uh), (bz, br, bh) = (np.split(w, 3, axis=-1) for w in randomise(layer))
    h = np.zeros((2, 2))
    for step in x[0].swapaxes(0, 1):
        z = expit(-(step @ wz + h @ uz + bz))  # Keras's gate is the paper's with the opposite sign
        r = expit(step @ wr + h @ ur + br)
        h = (1 - z) * h + z * np.tanh(step @ wh + (r * h) @ uh + bh)
    assert_close(layer(x)[0], h)


def test_12_to_17_lstm_over_the_slices():
    source, x = keras.Input((4, 3)), random(1, 4, 3)
    model = keras.Model(source, network._over_slices(source, "a", {**SMALL, "dropout": 0.3}))
    weights, states = randomise(model), x[0]
    for depth in range(2):
        (w, u, b), h, c, found = weights[3 * depth :][:3], np.zeros(12), 0, []
        for step in states:
            i, f, candidate, o = np.split(step @ w + h @ u + b, 4)
            c = expit(f) * c + expit(i) * np.tanh(candidate)
            h = expit(o) * np.tanh(c)
            found.append(h)
        states = np.array(found) + (states if depth else 0)
    assert_close(model(x)[0], states.mean(axis=0))


def test_18_to_20_fusion():
    sources, first, second = [keras.Input((3,)), keras.Input((3,))], *random(2, 5, 3)
    model = keras.Model(sources, network.fuse(*sources))
    randomise(model)
    kernel, bias = model.get_layer("attention").get_weights()
    alpha = softmax(np.hstack([first, second]) @ kernel + bias, axis=1)[:, :1]
    left, right = (model.get_layer(f"projection_{n}").get_weights()[0] for n in range(2))
    products = [np.kron(a, b) for a, b in zip(first @ left, second @ right, strict=True)]
    assert_close(
        model([first, second]), np.hstack([alpha * first + (1 - alpha) * second, products])
    )


def test_the_papers_own_head_reads_equation_20_alone_after_plain_lstms():
    settings = eeg2img.Recipe.load("dual-view", residual=False, interaction=False, units=5).settings
    scalings = {view: keras.layers.Rescaling(1) for view in settings["views"]}
    model = network.build_network(settings, 2, 4, 2, scalings)
    assert model.get_layer("fused_head").kernel.shape == (5, 2)
    assert not any(isinstance(layer, keras.layers.Add) for layer in model.layers)


def test_near_electrodes_are_linked_more_strongly():
    weights = inputs.closeness(NAMES)
    assert weights[0, 1] > weights[0, 2] > weights[0, 3] > weights[0, 0] == 0
    with pytest.raises(ValueError, match="10-20 names, which ch2 lack"):
        inputs.closeness(["Cz", "ch2"])


def linked_pairs(n_windows, seed, order=slice(None)):
    """Noise, in which every second window has a rhythm that Fp1 and F7 share."""
    rng, y = np.random.default_rng(seed), np.arange(n_windows) % 2
    X = 10 * rng.normal(size=(n_windows, 5, 128))
    phases = rng.uniform(0, 7, (n_windows // 2, 1, 1))
    X[1::2, :2] += 20 * np.sin(2 * np.pi * 6 * np.arange(128) / 64 + phases)
    records = [f"{seed}-{number}" for number in range(n_windows)]
    return eeg2img.Windows(X[:, order], y, sfreq=64, channels=NAMES[order], records=records)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"views": "graph", "graph": "distance", "neighbours": 1}, {"views": "time-frequency"}],
)
def test_learns_in_any_channel_order_and_reloads(options, tmp_path):
    detector = eeg2img.Detector("dual-view", **SMALL, **options).fit(linked_pairs(96, 0))
    unseen = linked_pairs(20, 1)
    probabilities = detector.predict_proba(unseen)
    assert (probabilities.argmax(axis=1) == unseen.y).mean() >= 0.9
    loaded = eeg2img.Detector.load(detector.save(tmp_path / "model"))
    assert_close(loaded.predict_proba(linked_pairs(20, 1, slice(None, None, -1))), probabilities)
    assert np.isfinite(loaded.predict_proba(linked_pairs(2, 1, slice(1)))).all()

    explanation = loaded.explain(unseen[1])
    views = explanation.view_weights()
    assert views["weight"].sum(axis=1)[0] == pytest.approx(1)
    assert (views["probability"].to_numpy() > 0.5).all()
    assert explanation.per_channel().iloc[0].idxmax() in ("Fp1", "F7")
    assert plot_graph(explanation).axes[1].get_xlabel() == "View"
    if not options:
        edges = explanation.channel_graph()[0]
        assert set(np.unravel_index(edges.argmax(), edges.shape)) == {0, 1}
