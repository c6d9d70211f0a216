"""crowdsim: a simulator of a crowdsourcing marketplace.

The names listed in `__init__.pyi` are the public interface; the modules behind them are not.
Each loads on first use, so that `import crowdsim` costs next to nothing.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
