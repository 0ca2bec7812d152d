# Each week, whether the three download services still answer as windlab expects.
# This workflow has not been run. Copernicus needs the repository's secret CDSAPI_KEY.
name: Services
on:
  schedule:
    - cron: "17 4 * * 1"

jobs:
  download:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    env:
      WINDLAB_TEST_SERVICES: "1"
      CDSAPI_URL: https://cds.climate.copernicus.eu/api
      CDSAPI_KEY: ${{ secrets.CDSAPI_KEY }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -c constraints.txt -e ".[copernicus,dev]"
      - run: pytest tests/study/test_real_services.py
