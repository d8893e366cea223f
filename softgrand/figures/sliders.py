"""One slider definition: a live widget in JupyterLab, and frames drawn in advance on the site."""

import html
import importlib.util
import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes

from softgrand.figures.display import captioned, images, mode

MAX_FRAMES = 60

# The handler is inline so that the figure needs no script file, wherever its HTML ends up.
_ON_INPUT = (
    "let frame=0;"
    "for(const slider of this.querySelectorAll('input')){"
    "const texts=JSON.parse(slider.dataset.values);frame=frame*texts.length+Number(slider.value);"
    "slider.nextElementSibling.value=texts[slider.value];"
    "slider.setAttribute('aria-valuetext',texts[slider.value])}"
    "this.querySelectorAll('.sg-frame').forEach((picture,index)=>picture.hidden=index!==frame)"
)


def _text(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class _Explorer:
    draw: Callable[..., Axes | Sequence[Axes]]
    sliders: dict[str, list[Any]]
    start: tuple[int, ...]
    caption: str
    alt: str

    def frame(self, stops: Sequence[int]) -> str:
        values = [options[stop] for options, stop in zip(self.sliders.values(), stops, strict=True)]
        setting = ", ".join(
            f"{name}: {_text(value)}" for name, value in zip(self.sliders, values, strict=True)
        )
        return images(self.draw(*values), f"{self.alt} ({setting})")

    def frames(self) -> str:
        parts = []
        for (name, options), stop in zip(self.sliders.items(), self.start, strict=True):
            texts = [_text(option) for option in options]
            name, shown = html.escape(name), html.escape(texts[stop])
            parts.append(
                f'<label class="sg-slider"><span>{name}</span> <input type="range" autocomplete="off" '
                f'min="0" max="{len(texts) - 1}" value="{stop}" aria-label="{name}" aria-valuetext="{shown}" '
                f'data-values="{html.escape(json.dumps(texts))}"> <output>{shown}</output></label>'
            )
        for stops in itertools.product(*(range(len(options)) for options in self.sliders.values())):
            parts.append(
                f'<div class="sg-frame"{" hidden" * (stops != self.start)}>{self.frame(stops)}</div>'
            )
        return captioned(f'<div class="sg-frames" oninput="{_ON_INPUT}">{"".join(parts)}</div>', self.caption)

    def widget(self) -> Any:
        import ipywidgets

        controls = [
            ipywidgets.SelectionSlider(
                options=[(_text(option), index) for index, option in enumerate(options)],
                value=stop,
                description=name,
                continuous_update=False,
                style={"description_width": "initial"},
                layout={"width": "min(100%, 500px)"},
            )
            for (name, options), stop in zip(self.sliders.items(), self.start, strict=True)
        ]
        picture = ipywidgets.HTML()

        def redraw(_: Any = None) -> None:
            picture.value = captioned(self.frame([control.value for control in controls]), self.caption)

        for control in controls:
            control.observe(redraw, "value")
        redraw()
        return ipywidgets.VBox([*controls, picture])

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        bundle = {"text/plain": f"Slider figure (run the cell to use it): {self.caption}"}
        if mode() == "text":
            self.frame(self.start)  # Drawn all the same, so that a broken figure fails its test.
        elif mode() == "site" or importlib.util.find_spec("ipywidgets") is None:
            bundle["text/html"] = self.frames()
        else:
            return self.widget()._repr_mimebundle_() | bundle
        return bundle


def explore(
    draw: Callable[..., Axes | Sequence[Axes]],
    sliders: Mapping[str, Iterable[Any]],
    *,
    caption: str,
    alt: str,
    start: Sequence[Any] | None = None,
) -> _Explorer:
    """Return a figure with sliders, for the last line of a cell.

    Args:
        draw: Takes one value from each slider, in order, and returns a panel or a list of panels.
        sliders: The label and the values of each slider. All settings together may make 60 frames.
        caption: What to try, and what to notice.
        alt: What is drawn, for a reader who cannot see it.
        start: The value at which each slider starts, if not its first.
    """
    options = {name: list(values) for name, values in sliders.items()}
    count = math.prod(map(len, options.values()))
    if not options or not 1 <= count <= MAX_FRAMES:
        raise ValueError(
            f"the sliders must make between 1 and {MAX_FRAMES} frames, not {count * bool(options)}"
        )
    first = [values[0] for values in options.values()] if start is None else start
    if len(first) != len(options) or any(v not in vs for v, vs in zip(first, options.values(), strict=True)):
        raise ValueError(f"start must hold one of the values of each slider, not {start!r}")
    stops = tuple(values.index(value) for values, value in zip(options.values(), first, strict=True))
    return _Explorer(draw, options, stops, caption, alt)
