# For macOS and other machines that pynini has no wheels for. We have not tried it.
#
#     conda env create -f environment.yml && conda activate gestfsm
name: gestfsm
channels: [conda-forge]
dependencies:
  - python=3.12
  - pynini>=2.1.6
  - graphviz
  - make
  - pip
  - pip: [".[plot]"]
