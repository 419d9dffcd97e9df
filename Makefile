# Two environments: the newest wheels from PyPI, and the Python that Debian's QGIS runs on.
WHEELS := .env/wheels/bin
QGIS := .env/qgis/bin
CORE_TESTS := tests/core tests/cli
TRAINS := $(filter fitter,$(or $(ARGS),fitter))

.PHONY: demo test test-wheels test-core test-floors test-desktop test-qgis-3.40 test-oldest test-32-bit fuzz \
	qgis zip scan lint bench bench-desktop fit pictures

demo: .env/wheels/ready
	$(WHEELS)/python -m tools.demo

# The longest first, so that two jobs side by side end together.
test: test-desktop test-core test-wheels test-floors

test-wheels: .env/wheels/ready
	$(WHEELS)/pytest -q $(CORE_TESTS) tests/package

test-core: .env/qgis/ready
	$(QGIS)/pytest -q $(CORE_TESTS)

test-floors: .env/qgis/ready
	$(QGIS)/pytest -q tests/benchmarks

test-desktop: .env/qgis/ready
	$(QGIS)/python -m tools.desktop test -q tests/ui

# QGIS 3.40 in a Debian 13 chroot. Needs root, and a few minutes the first time.
test-qgis-3.40: .env/wheels/ready
	tools/chroot.sh qgis-3.40

# Python 3.9 with the least of each package, as QGIS for macOS has them. PYTHON39 names its interpreter.
test-oldest: .env/oldest/ready
	.env/oldest/bin/pytest -q -W error::FutureWarning $(CORE_TESTS)

# Where numpy's default integer has 32 bits, in a Debian 12 chroot for i386. Needs root.
test-32-bit: .env/wheels/ready
	tools/chroot.sh 32-bit

fuzz: .env/wheels/ready
	$(WHEELS)/python -m tests.fuzzing $(or $(ROUNDS),5000)

qgis: .env/qgis/ready
	$(QGIS)/python -m tools.desktop try

zip: .env/wheels/ready
	$(WHEELS)/python -m tools.build_zip

# What the QGIS plugin repository's Bandit scan will report of the whole zip.
scan: .env/wheels/ready
	rm -rf .env/unzipped
	$(WHEELS)/python -m zipfile -e "$$($(WHEELS)/python -m tools.build_zip)" .env/unzipped
	$(WHEELS)/bandit -q --exit-zero -r .env/unzipped/footprint_aligner

# mypy takes a package's name from its folder, so it reads the source through a link.
lint: .env/wheels/ready
	$(WHEELS)/ruff check .
	$(WHEELS)/ruff format --check .
	$(WHEELS)/bandit -q -r __init__.py api.py plugin.py core ui
	mkdir -p .env/typed && ln -sfn ../.. .env/typed/footprint_aligner
	cd .env/typed && ../wheels/bin/mypy --config-file ../../pyproject.toml footprint_aligner

bench: .env/qgis/ready
	$(QGIS)/python -m benchmarks $(ARGS)

# The fitter comes first, since the other weights are fitted to what it does on scenes that it has not seen.
fit: .env/qgis/ready .env/wheels/ready $(if $(TRAINS),.env/train/ready)
	$(if $(TRAINS),OPENBLAS_NUM_THREADS=1 .env/train/bin/python -m benchmarks.fitter.training)
	$(if $(filter-out fitter,$(or $(ARGS),all)),$(QGIS)/python -m benchmarks.fit $(filter-out fitter,$(ARGS)))
	$(WHEELS)/ruff format -q core

bench-desktop: .env/qgis/ready
	$(QGIS)/python -m tools.desktop test -q -s benchmarks/in_desktop.py

pictures: .env/qgis/ready
	$(QGIS)/python -m tools.pictures
	FOOTPRINT_ALIGNER_SCREENSHOTS=docs/images $(QGIS)/python -m tools.desktop test -q tools/screenshots.py

.env/%/ready: tools/setup.sh pyproject.toml
	tools/setup.sh $*
