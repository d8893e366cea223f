"""What evidence weights gain on a burst. The gain varies with the code, so it is pooled over ten random ones."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import softgrand as sg
from benchmarks.measure import Result
from benchmarks.mixture import BURST_STATES
from softgrand._checks import Floats
from softgrand.channels import burst_paths
from softgrand.theory.intervals import mean_interval

CODES, BLOCKS = 10, 20_000


def results() -> Iterator[Result]:
    rates = defaultdict(list)
    for seed in range(CODES):
        rng, code = np.random.default_rng(100 + seed), sg.random_code(128, 112, seed)
        channel = sg.SwitchingChannel(BURST_STATES, burst_paths(BLOCKS, code.n, 12, rng))
        sent = code.encode(rng.integers(0, 2, (BLOCKS, code.k)))
        y = channel.transmit(sent, rng)
        evidence = sg.MixtureLaw(y, BURST_STATES, 3, first_state=0, weighting="evidence")
        receivers: dict[str, Floats | sg.MixtureLaw] = {
            "static": BURST_STATES[0].llr(y),
            # This one is slow and errs often, so a quarter of the blocks measures it well enough.
            "equal weights": sg.MixtureLaw(y[: BLOCKS // 4], BURST_STATES, 3, first_state=0),
            "evidence weights": evidence,
            "their marginals": evidence.marginal_llr(),
            "evidence weights, S = 2": sg.MixtureLaw(y, BURST_STATES, 2, first_state=0, weighting="evidence"),
            "oracle": channel.llr(y),
        }
        for name, receiver in receivers.items():
            words = sg.decode(code, receiver, budget=10**6).codeword
            rates[name].append(100 * (words != sent[: len(words)]).any(axis=1).mean())
    for name, percents in rates.items():
        interval = mean_interval(percents)
        yield Result(f"burst, {name}: % of blocks wrong (± {interval.half_width:.2f})", float(interval.value))
    base = np.array(rates["evidence weights"])
    for name, target in (("static", 20), ("equal weights", 8)):
        ratio = np.mean(rates[name]) / base.mean()
        reach = mean_interval(rates[name] - ratio * base).half_width / base.mean()
        yield Result(f"  {name} over evidence weights (± {reach:.1f})", ratio, at_least=target)
