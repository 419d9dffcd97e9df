# Two environments: the newest wheels from PyPI, and the Python that Debian's QGIS runs on.
WHEELS := .env/wheels/bin
QGIS := .env/qgis/bin
CORE_TESTS := tests/core tests/cli

.PHONY: demo test test-wheels test-core test-desktop test-qgis-3.40 qgis zip lint bench bench-desktop fit pictures

demo: .env/wheels/ready
	$(WHEELS)/python -m tools.demo

test: test-wheels test-core test-desktop

test-wheels: .env/wheels/ready
	$(WHEELS)/pytest -q $(CORE_TESTS) tests/package

test-core: .env/qgis/ready
	$(QGIS)/pytest -q $(CORE_TESTS) tests/benchmarks

test-desktop: .env/qgis/ready
	$(QGIS)/python -m tools.desktop test -q tests/ui

# QGIS 3.40 in a Debian 13 chroot. Needs root, and a few minutes the first time.
test-qgis-3.40: .env/wheels/ready
	tools/trixie.sh

qgis: .env/qgis/ready
	$(QGIS)/python -m tools.desktop try

zip: .env/wheels/ready
	$(WHEELS)/python -m tools.build_zip

# mypy takes a package's name from its folder, so it reads the source through a link.
lint: .env/wheels/ready
	$(WHEELS)/ruff check .
	$(WHEELS)/ruff format --check .
	$(WHEELS)/bandit -q -r __init__.py api.py plugin.py core ui
	mkdir -p .env/typed && ln -sfn ../.. .env/typed/footprint_aligner
	cd .env/typed && ../wheels/bin/mypy --config-file ../../pyproject.toml footprint_aligner

bench: .env/qgis/ready
	$(QGIS)/python -m benchmarks $(ARGS)

fit: .env/qgis/ready
	$(QGIS)/python -m benchmarks.fit

bench-desktop: .env/qgis/ready
	$(QGIS)/python -m tools.desktop test -q -s benchmarks/in_desktop.py

pictures: .env/qgis/ready
	$(QGIS)/python -m tools.pictures
	FOOTPRINT_ALIGNER_SCREENSHOTS=docs/images $(QGIS)/python -m tools.desktop test -q tools/screenshots.py

.env/%/ready: tools/setup.sh pyproject.toml
	tools/setup.sh $*
