"""The U-Net of mcdemo/imaging/unet.py, in PyTorch, for training."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional


class Convolution(nn.Module):
    """Its weight is kept as a matrix, which is what both Muon and `convolve` take.

    The coarse layers die without batch normalisation. The finest do not, and there it would cost most.
    """

    def __init__(self, inputs: int, outputs: int, size: int, *, normalised: bool, gain: float = 1) -> None:
        super().__init__()
        self.size, self.stride = size, 2 if size == 2 else 1
        self.weight = nn.Parameter(gain * torch.randn(outputs, size * size * inputs) / (size * inputs**0.5))
        self.norm = nn.BatchNorm2d(outputs, momentum=0.02) if normalised else None
        self.bias = None if normalised else nn.Parameter(torch.zeros(outputs))
        if self.norm:
            nn.init.constant_(self.norm.weight, gain / 2)

    def folded(self) -> tuple[Tensor, Tensor]:
        """The weight and bias that do the work of the normalisation too, at its running statistics."""
        if not self.norm:
            return self.weight, self.bias
        scale = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
        return scale[:, None] * self.weight, self.norm.bias - scale * self.norm.running_mean

    def _convolve(self, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        kernel = weight.to(x.dtype).view(len(weight), self.size, self.size, -1).permute(0, 3, 1, 2)
        return functional.conv2d(x, kernel, bias, self.stride, (self.size - 1) // 2)

    def forward(self, x: Tensor) -> Tensor:
        if self.norm and self.training:
            return self.norm(self._convolve(x, self.weight, None))
        weight, bias = self.folded()
        return self._convolve(x, weight, bias.to(x.dtype))


class Network(nn.ModuleDict):
    """The twin of `UNet.log_odds`, from after its first space-to-depth step to before its last depth-to-space."""

    def __init__(self, features: int, widths: tuple[int, ...], blocks: tuple[int, ...], outputs: int) -> None:
        super().__init__()
        self.blocks = blocks
        self["down0"] = Convolution(4 * features, widths[0], 3, normalised=False)
        for level, (width, count) in enumerate(zip(widths, blocks, strict=True)):
            for block in range(count):
                self[f"encode{level}{block}"] = Convolution(width, width, 3, normalised=level > 0, gain=0.7)
            if level:
                finer = widths[level - 1]
                self[f"down{level}"] = Convolution(finer, width, 2, normalised=True)
                self[f"up{level - 1}"] = Convolution(width, finer, 1, normalised=True, gain=0.7)
                self[f"decode{level - 1}"] = Convolution(finer, finer, 3, normalised=level > 1, gain=0.7)
        self["head"] = Convolution(widths[0], 4 * outputs, 1, normalised=False, gain=0.5)
        nn.init.constant_(self["head"].bias, -4)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        hidden = [layer.weight for name, layer in self.items() if name != "head"]
        rest = [self["head"].weight, *(part for part in self.parameters() if part.ndim == 1)]
        return [
            torch.optim.Muon(hidden, weight_decay=0.1, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
            torch.optim.Adam(rest, betas=(0.9, 0.99), fused=True),
        ]

    def export(self) -> dict[str, np.ndarray]:
        return {
            f"{name}.{part}": array.detach().half().numpy()
            for name, layer in self.items()
            for part, array in zip(("weight", "bias"), layer.folded(), strict=True)
        }

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for level, blocks in enumerate(self.blocks):
            x = self[f"down{level}"](x).relu_()
            for block in range(blocks):
                x = self[f"encode{level}{block}"](x).add_(x).relu_()
            skips.append(x)
        for level in reversed(range(len(skips) - 1)):
            x = skips[level] + functional.interpolate(self[f"up{level}"](x), scale_factor=2)
            x = self[f"decode{level}"](x).add_(x).relu_()
        return self["head"](x)


def space_to_depth(x: Tensor) -> Tensor:
    """N×H×W×C as a batch at half the size, channels last."""
    count, height, width = x.shape[0], x.shape[1] // 2, x.shape[2] // 2
    return x.reshape(count, height, 2, width, -1).transpose(2, 3).reshape(count, height, width, -1).permute(0, 3, 1, 2)
