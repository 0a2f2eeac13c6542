# For macOS and other machines that pynini has no wheels for. It is tested on Linux x86_64 only.
#
#     conda env create -f environment.yml && conda activate gestfsm
#     make demo test
name: gestfsm
channels: [conda-forge]
dependencies:
  - python=3.12
  - pynini>=2.1.6
  - graphviz
  - make
  - pip
  - pip: [".[plot]"]
