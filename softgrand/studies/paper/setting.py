"""The parameters of the paper's numerical study."""

from softgrand.channels import GGN
from softgrand.theory.kernels import floor_power

N = 10
RATE, GAMMA = 0.25, 0.65
CODEWORDS, BUDGET = floor_power(N, RATE), floor_power(N, GAMMA)
REPETITIONS = 64

STATES = (GGN(1.05, 0.75), GGN(1.95, 1.30))
MAX_SWITCHES = 3

BLOCKS = 120
DRIFT_PERIODS = (120, 80, 60, 40, 30)
DECODED_DRIFT_PERIODS = (120, 40)
REFRESH_PERIODS = (4, 5, 6, 8, 10, 12, 15, 20, 24, 30)
PILOTS_PER_BLOCK = 5
PILOT_RATIO = PILOTS_PER_BLOCK / N
CALIBRATION_POINTS = ((1.08, -0.28), (1.08, 0.28), (1.92, -0.28), (1.92, 0.28), (1.5, 0.0))
BOOTSTRAPS = 5000
