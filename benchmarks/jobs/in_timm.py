"""The whole job as a PyTorch user would write it: PyWavelets, timm and pytorch-grad-cam."""

import sys
import time

import cv2
import numpy as np
import pywt
import timm
import torch
from matplotlib import colormaps
from pytorch_grad_cam import GradCAM

SIZE, BATCH, EPOCHS = 224, 16, 6


def draw(X: np.ndarray, sfreq: float) -> torch.Tensor:
    scales = sfreq / np.geomspace(0.45 * sfreq, 1, 64)
    colours, images = colormaps["viridis"](np.arange(256), bytes=True)[:, :3], []
    for signal in X:
        amplitude = np.abs(pywt.cwt(signal - signal.mean(), scales, "cmor1.5-1.0", method="fft")[0])
        decibels = 20 * np.log10(cv2.resize(amplitude, (SIZE, SIZE)) + 1e-6)
        images.append(colours[np.uint8(255 * np.clip(decibels / 66, 0, 1))])
    return torch.from_numpy(np.stack(images)).permute(0, 3, 1, 2)  # channels last in memory


def scaled(images: torch.Tensor, model: torch.nn.Module) -> torch.Tensor:
    mean, std = (torch.tensor(model.pretrained_cfg[key])[:, None, None] for key in ("mean", "std"))
    return (images / 255 - mean) / std


def fine_tune(images: torch.Tensor, y: torch.Tensor, trainable: str) -> torch.nn.Module:
    model = timm.create_model("tf_efficientnetv2_b0.in1k", pretrained=True, num_classes=2)
    # As on the other side, only the BatchNorm layers that train leave ImageNet's statistics.
    model.to(memory_format=torch.channels_last).eval().requires_grad_(False)
    upper = (model.blocks[5], model.conv_head, model.bn2, model.classifier)
    for part in upper if trainable == "upper" else [model]:
        part.train().requires_grad_(True)
    weights = [weight for weight in model.parameters() if weight.requires_grad]
    optimizer = torch.optim.AdamW(weights, 1e-3, weight_decay=0.05, fused=True)
    steps = EPOCHS * -(-len(y) // BATCH)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(y)).split(BATCH):
            optimizer.zero_grad()
            logits = model(scaled(images[rows].roll(int(torch.randint(SIZE, ())), 3), model))
            torch.nn.functional.cross_entropy(logits, y[rows], label_smoothing=0.05).backward()
            optimizer.step()
            schedule.step()
    return model.eval()


def main(path: str, trainable: str) -> None:
    data, times = np.load(path), [time.time()]
    torch.manual_seed(0)
    images, y, test = draw(data["X"], float(data["sfreq"])), torch.tensor(data["y"]), data["test"]
    model = fine_tune(images[~test], y[~test], trainable)
    times.append(time.time())
    batches = [scaled(batch, model) for batch in images[test].split(BATCH)]
    with torch.inference_mode():
        predicted = torch.cat([model(batch).argmax(dim=1) for batch in batches])
    times.append(time.time())
    model.requires_grad_(False).bn2.requires_grad_(True)  # so that no gradient goes further down
    with GradCAM(model, [model.bn2]) as cam:
        maps = np.concatenate([cam(batch, targets=None) for batch in batches])
    times.append(time.time())
    np.savez(path, predicted=predicted.numpy(), maps=maps, times=times)


main(*sys.argv[1:])
