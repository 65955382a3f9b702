"""The process of a live agent that `pipage run` starts on its own machine."""

import sys

from ....agents.runtime.launched import main
from .agent import serve_live

if __name__ == "__main__":
    sys.exit(main(serve_live))
