# A GitHub Actions workflow, for a repository that has bidadj's source in the folder bidadj.
on: push
jobs:
  experiments:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with: {submodules: true}
      - uses: actions/setup-python@v5
        with: {python-version: "3.12"}
      - run: pip install "./bidadj[cases]"
      - run: bidadj run configs/*.yaml --out results/ci --junit results/junit.xml --report
      - uses: actions/upload-artifact@v4
        if: always()
        with: {name: results, path: results}
