# UNTRIED: this has never run on GitHub. A test checks it against the workflow schema only.
# To use it, set the repository's Settings > Pages > Source to "GitHub Actions".
name: Test and publish the book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - name: Test the code
        run: make test
      # --strict: a failed download must stop the job, not leave a chapter unconfirmed.
      - name: Run the studies and build the book
        run: make archive BOOK=--strict
      - name: Compare the runs with the published results
        run: .venv/bin/paperlib verify --strict --runs build/runs
      # build/html holds the vendors' returns, in forecasts.csv. The archive's copy does not.
      - name: Unpack the archive's copy of the book
        run: |
          unzip -q build/paperlib-*.zip -d build/unpacked
          mv build/unpacked/paperlib-*/html build/site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: build/site

  publish:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: test
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    concurrency: pages
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
