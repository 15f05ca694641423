PYTHON ?= python3
export PTCBF_DISTRO ?= jazzy
HOST_TESTS ?= hosts
RUNS ?= 20000
SEED ?= 0
BIN := .venv/bin
UBUNTU := build/ubuntu
UBUNTU_BIN := PYTHONPATH="$(CURDIR)/$(UBUNTU)/package:$(CURDIR)/$(UBUNTU)/libraries" "$(abspath $(BIN))"
UBUNTU_SAMPLE = $(shell cat test/ubuntu/sample.txt)

# The environment has its own ROS, from wheels. Keep a sourced one out of it.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH PYTHONPATH ROS_DISTRO
unexport RMW_IMPLEMENTATION _ROS_WHEELS_BOOTSTRAP_COMPLETE
# Only the modules that get imported are compiled, which is far quicker than pip compiling them all.
unexport PYTHONDONTWRITEBYTECODE
ifdef ROS_DISTRO
unexport LD_LIBRARY_PATH
endif

BUILD_INPUTS := CMakeLists.txt package.xml pyproject.toml setup.cfg setup.py \
	$(wildcard action/* msg/* srv/* resource/* config/* launch/*.py wheels/*)
TYPES := $(shell find ptcbf_ros -name '*.pxd')
COMPILED := $(TYPES) $(wildcard $(TYPES:.pxd=.py))

.PHONY: demo setup test test-seeds test-adversary test-hosts test-packaging test-ubuntu lint bench bench-peers bench-plans bench-localisation bench-people bench-timetables bench-physics bench-stalls soak clean

demo: setup
	$(BIN)/ptcbf run hexagon --plot hexagon.png

setup: .venv/compiled

test: setup .venv/installed-dev
	$(BIN)/pytest -n 2 -m "not packaging and not hosts and not all_seeds and not thousand"

test-seeds: setup .venv/installed-dev
	$(BIN)/pytest -n 2 -m "all_seeds or thousand"

test-adversary: setup
	PYTHONPATH=test $(BIN)/python -m adversary --runs $(RUNS) --seed $(SEED) --jobs 2

test-hosts: setup .venv/installed-dev
	$(BIN)/pytest -m "$(HOST_TESTS)"

test-packaging: setup .venv/installed-dev
	MAKEFLAGS= $(BIN)/pytest -p no:cacheprovider -m packaging

# A copy of the package is compiled with Ubuntu's libraries, which hide those of the environment.
test-ubuntu: setup .venv/installed-dev $(UBUNTU)/installed
	rm -rf $(UBUNTU)/package
	mkdir $(UBUNTU)/package
	cp -r ptcbf_ros $(UBUNTU)/package
	find $(UBUNTU)/package -name '*.cpython-*.so' -delete
	$(UBUNTU_BIN)/python resource/compile.py $(UBUNTU)/objects $(UBUNTU)/package -O0
	cd $(UBUNTU)/package && $(UBUNTU_BIN)/pytest -n 2 -m "not all_seeds and not thousand" \
		$(addprefix "$(CURDIR)"/,$(UBUNTU_SAMPLE))

lint: setup .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: bench-peers
	$(BIN)/python benchmarks/fleets.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/tightness.py
	$(BIN)/python benchmarks/sensors.py
	$(BIN)/python benchmarks/node.py

bench-peers: setup .venv/peers/installed
	$(BIN)/python benchmarks/peers/compare.py .venv/peers/bin/python

bench-plans: setup
	$(BIN)/python benchmarks/plans.py all

bench-localisation: setup
	$(BIN)/python benchmarks/localisation.py

bench-people: setup
	$(BIN)/python benchmarks/people.py

bench-timetables: setup
	$(BIN)/python benchmarks/timetables.py

bench-physics: setup .venv/installed-dev
	$(BIN)/python benchmarks/physics.py

bench-stalls: setup .venv/installed-dev
	$(BIN)/python benchmarks/stalls.py

soak: setup
	$(BIN)/python benchmarks/node.py --soak 600
	$(BIN)/python benchmarks/node.py --soak 600 --cloud

clean:
	rm -rf .venv build dist *.egg-info ptcbf_ros/action ptcbf_ros/msg ptcbf_ros/srv
	find ptcbf_ros -name '*.so' -delete

# The wheels of two distributions must never share an environment.
.venv/$(PTCBF_DISTRO):
	$(PYTHON) -m venv --clear .venv
	@touch $@

.venv/installed: .venv/$(PTCBF_DISTRO) $(BUILD_INPUTS)
	@echo "Installing ROS 2 and the solvers into .venv, and compiling (about 2 minutes)"
	$(BIN)/pip install --quiet --no-compile --editable .
	@$(BIN)/python -c "import ptcbf_ros.cli.commands, ptcbf_ros.simulation.plot"
	-@$(BIN)/python -c "import ptcbf_ros.nodes.filter, rosidl_generator_py"
	@touch $@ .venv/compiled

# A compiled module hides its source, so an edit has to be compiled again.
.venv/compiled: $(COMPILED) .venv/installed
	@if [ -n "$$(find $(COMPILED) -newer $@)" ]; then \
		$(BIN)/pip install --quiet cython setuptools && $(BIN)/python resource/compile.py build/modules .; fi
	@touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	@touch $@

$(UBUNTU)/installed: .venv/$(PTCBF_DISTRO) test/ubuntu/requirements.txt
	rm -rf $(UBUNTU)
	$(BIN)/pip install --quiet --no-compile --no-deps --only-binary :all: \
		--target $(UBUNTU)/libraries --requirement test/ubuntu/requirements.txt
	@touch $@

# The peers get an environment of their own, so that nothing else can come to depend on them.
.venv/peers/installed: .venv/$(PTCBF_DISTRO) benchmarks/peers/requirements.txt
	$(PYTHON) -m venv --clear .venv/peers
	.venv/peers/bin/pip install --quiet --requirement benchmarks/peers/requirements.txt
	@touch $@
