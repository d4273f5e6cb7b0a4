"""SOAP (Vyas et al., 2024): Adam run in the eigenbasis of each weight's gradient covariances."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_MEMORY = 0.99
_STEPS_PER_COVARIANCE = 3
_STEPS_PER_BASIS = 30
_SETTLED = 600  # After so many steps the bases change slowly, and are refreshed a quarter as often.


def _rotate(tensor: Tensor, bases: list[Tensor], back: bool = False) -> Tensor:
    # Each product moves the leading axis to the end, so a full round restores the order.
    for basis in bases:
        tensor = torch.tensordot(tensor, basis, dims=([0], [1 if back else 0]))
    return tensor


def _refresh_bases(state: dict[str, Any]) -> None:
    """One step of the power method per axis, which keeps the second moments in order."""
    for axis, (covariance, basis) in enumerate(
        zip(state["covariances"], state["bases"], strict=True)
    ):
        image = covariance @ basis
        order = torch.argsort((basis * image).sum(0), descending=True)
        state["square"] = state["square"].index_select(axis, order)
        columns = (image.double() + 1e-20 * basis)[:, order]  # Whose squares underflow in float32.
        state["bases"][axis] = torch.linalg.qr(columns).Q.float()


class Soap(torch.optim.Optimizer):
    """Needs several times fewer steps than Adam on small convolutional networks."""

    def __init__(self, parameters: Iterable[Any], lr: float, weight_decay: float = 0.0) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None:
                    direction = self._direction(weight.grad, self.state[weight])
                    weight.mul_(1 - group["lr"] * group["weight_decay"])
                    weight.sub_(direction.reshape(weight.shape), alpha=group["lr"])

    @staticmethod
    def _direction(gradient: Tensor, state: dict[str, Any]) -> Tensor:
        gradient = (gradient.flatten(2) if gradient.ndim > 2 else gradient).contiguous()
        axes = range(gradient.ndim if gradient.ndim > 1 else 0)
        rows = (gradient.movedim(axis, 0).flatten(1) for axis in axes)
        if not state:
            state["count"] = 0
            state["mean"] = torch.zeros_like(gradient)
            state["square"] = torch.zeros_like(gradient)
            state["covariances"] = [row @ row.T for row in rows]
            state["bases"] = [
                torch.linalg.eigh(c.cpu().double())[1].flip(1).to(c) for c in state["covariances"]
            ]
            return torch.zeros_like(gradient)
        state["count"] += 1
        count, bases = state["count"], state["bases"]
        state["mean"].lerp_(gradient, 1 - _MOMENTUM)
        state["square"].lerp_(_rotate(gradient, bases).square(), 1 - _MEMORY)
        spread = (state["square"] / (1 - _MEMORY**count)).sqrt_().add_(1e-9)
        direction = _rotate(_rotate(state["mean"], bases) / spread, bases, back=True)
        if count % _STEPS_PER_COVARIANCE == 0 or count < 100:
            for covariance, row in zip(state["covariances"], rows, strict=True):
                covariance.addmm_(row, row.T, beta=0.985, alpha=0.015)
        if count % (_STEPS_PER_BASIS * (4 if count > _SETTLED else 1)) == 0 or count < 10:
            _refresh_bases(state)
        return direction / (1 - _MOMENTUM**count)
