# For conda. The list is that of pyproject.toml, and a test keeps the two in step.
name: paperlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - arch>=8
      - beautifulsoup4>=4.13
      - charset-normalizer>=3.4
      - ipykernel>=6.29
      - joblib>=1.5
      - jupyter-book>=1.0.4,<2
      - jupytext>=1.17
      - markdown-it-py>=3
      - matplotlib>=3.10
      - mdit-py-plugins>=0.4
      - numba>=0.62
      - numpy>=2.2
      - pandas>=3
      - papermill>=2.6
      - platformdirs>=4
      - pooch>=1.8
      - pyarrow>=18
      - pybtex>=0.25
      - pydantic>=2.10
      - python-calamine>=0.4
      - pywavelets>=1.8
      - pyyaml>=6
      - rdata>=1
      - requests>=2.32
      - rich>=14
      - scipy>=1.16
      - skfolio>=0.14
      - sphinx-mathjax-offline==0.0.2
      - statsmodels>=0.14.5
      - threadpoolctl>=3.5
      - --editable .
