PYTHON ?= python3
BIN := .venv/bin
# Three workers fill two cores, because many tests wait for other processes.
PYTEST := $(BIN)/pytest -n 3 --dist worksteal
# Type checkers can't follow the import hook of an editable install, but they do read a stubs folder.
SHOW_TYPES = @ln -sfn "$(CURDIR)" "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/pipage-stubs"

.PHONY: run test test-slow lint docs benchmarks bytecode

# With no ARGS, the paper's algorithm plays beside Pipage's own, and then a team of cameras plays.
run: .venv/installed bytecode
ifdef ARGS
	$(BIN)/pipage run $(ARGS)
else
	@printf '\n1. Four agents learn where to watch for earthquakes, by pb-spr from the paper and by our feasible.\n\n'
	$(BIN)/pipage compare earthquakes --algorithm pb-spr,feasible --horizon 1000 --trials 3 --engine processes
	@printf '\n2. Twelve cameras, each a process, learn which way to look while 30%% of their messages are lost.\n\n'
	$(BIN)/pipage run cameras --agents 12 --loss 0.3
	@printf '\nOpen that report to watch the cameras turn. To steer them with code of your own, see docs/first-node.md.\n'
endif

test: .venv/installed-dev bytecode
	$(PYTEST) -m "not slow" $(ARGS)

# Containers, the browser, Dask, installation, and the longest tests with real processes.
test-slow: .venv/installed-dev bytecode
	$(PYTEST) -m slow $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

benchmarks: .venv/installed bytecode
	$(BIN)/python benchmarks/run.py $(ARGS)

# Where PYTHONDONTWRITEBYTECODE is set, every agent process would otherwise compile Pipage anew.
bytecode: | $(BIN)/pip
	@$(BIN)/python -m compileall -q agents coordinator launcher protocol report rundir scenarios

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Pipage needs Python 3.11+: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing Pipage into .venv. This takes a minute or two, once."
	$(BIN)/pip install --quiet --editable .
	$(SHOW_TYPES)
	touch $@

.venv/installed-dev .venv/installed-docs: .venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet $(PIP_FLAGS) --editable '.[$*]'
	$(SHOW_TYPES)
	touch $@ .venv/installed
