PYTHON ?= python3
VENV ?= .venv
# WERROR=ON turns compiler warnings into errors.
WERROR ?= OFF

export PATH := $(abspath $(VENV))/bin:$(PATH)
# Packages are installed without bytecode, so each import would compile them anew.
unexport PYTHONDONTWRITEBYTECODE
RUN := $(VENV)/bin/python
PIP := $(RUN) -m pip install --quiet
BUILD := build/$(notdir $(VENV))
CPP := $(shell find cpp -name '*.cpp' -o -name '*.h' -o -name '*.inl')

.PHONY: demo test lint tidy format docs bench clean

demo:
	@$(MAKE) --no-print-directory -j2 $(VENV)/.native $(VENV)/.with-demo
	$(RUN) examples/demo.py --plot build/demo.png

test:
	@$(MAKE) --no-print-directory -j2 $(VENV)/.native $(VENV)/.with-test
	OMP_NUM_THREADS=1 $(RUN) -m pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not slow"

lint: $(VENV)/.native $(VENV)/.with-test $(VENV)/.with-lint
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	@$(VENV)/bin/clang-format --dry-run --Werror $(CPP)

tidy: $(VENV)/.with-lint
	$(VENV)/bin/cmake -S . -B build/tidy -G Ninja -DCRMCORE_TESTS=ON -DPython_EXECUTABLE=$(abspath $(RUN)) \
	  -Dpybind11_DIR=$$($(RUN) -m pybind11 --cmakedir) --log-level=WARNING
	$(RUN) -c 'import json; print(*{e["file"] for e in json.load(open("build/tidy/compile_commands.json"))}, sep="\n")' \
	  | sort | xargs -d '\n' -n1 -P2 $(VENV)/bin/clang-tidy --quiet -p build/tidy

format: $(VENV)/.with-lint
	$(RUN) -m ruff format .
	@$(VENV)/bin/clang-format -i $(CPP)

docs: $(VENV)/.with-docs
	$(RUN) -m mkdocs build

bench: $(VENV)/.native $(VENV)/.with-bench
	$(RUN) benchmarks $(ARGS)

clean:
	rm -rf build dist $(VENV)/.native

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) --upgrade 'pip>=25.1'
	$(PIP) --group build
	@touch $@

$(VENV)/.with-%: $(VENV)/.ready
	$(PIP) --no-compile --group run --group $*
	@touch $@

$(VENV)/.native: $(VENV)/.ready CMakeLists.txt $(CPP)
	$(PIP) --no-build-isolation --no-deps --editable . \
	  -Cbuild-dir=$(BUILD) -Ccmake.define.CRMCORE_WERROR=$(WERROR)
	@touch $@
