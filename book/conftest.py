import os

# nbval cannot compare pictures, so its kernels draw each figure and emit only the caption.
os.environ["SOFTGRAND_FIGURES"] = "text"
