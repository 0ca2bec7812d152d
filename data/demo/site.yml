# A synthetic site: nothing here was measured. truth.json has the values that were planted.
version: 1
name: Demo ridge (synthetic)
synthetic: true
credit: Synthetic, from the seeded generator in windlab.
latitude: 52.0
longitude: 10.0
elevation: 320

masts:                        # the first is assessed; the others help
  - name: M1
    files: [synthetic_mast_1.csv.gz]
    timezone: "+01:00"
    timestamps: start
    exclusions: exclusions.csv
    x: 350                    # in the layout's metres
    y: -100
  - {name: M2, files: [synthetic_mast_2.csv.gz], timezone: "+01:00", timestamps: start, x: 1150, y: 450}
  - {name: M3, files: [synthetic_mast_3.csv.gz], timezone: "+01:00", timestamps: start, x: -250, y: -950}

references:
  - name: Reanalysis
    files: [synthetic_reanalysis.csv.gz]
    timezone: UTC
    timestamps: start
    latitude: 52.1
    longitude: 10.1
    elevation: 250
  - name: Airport
    files: [synthetic_airport.csv.gz]
    timezone: UTC             # wrong on purpose: the long-term chapter finds the offset
    timestamps: start
    latitude: 52.3
    longitude: 9.7
    elevation: 60

settings:                     # the same names as notebook parameters and -p
  hub_height: 100
  turbine: V112/3000
  candidates: [V90/3000, E-115/3200, N131/3300]
  sound_power: 104
  future_years: [2031, 2055]

scada:
  files: [synthetic_scada.csv.gz]
  timezone: "+01:00"

layout:
  turbines:                   # metres east and north
    - {name: T1, x: 0, y: 0}
    - {name: T2, x: 220, y: -400}
    - {name: T3, x: 440, y: -800}
    - {name: T4, x: 750, y: 250}
    - {name: T5, x: 970, y: -150, hub_height: 120}
    - {name: N1, x: -700, y: -450, turbine: V90/3000, hub_height: 80, neighbour: true, running_since: 2025-07-01}

terrain:                      # a map of the hills, for windlab's own flow model
  elevation: synthetic_ground.map.gz
  roughness: 0.1

flow:                         # another model's wind over them, which takes precedence
  files: [synthetic_flow.wrg.gz]

losses:                       # in %; those left out take their defaults
  availability: 3.0

costs:
  capital_per_kw: 1600
  annual_per_kw: 50
  price_per_mwh: 70
  discount_rate_pct: 6
  years: 25

scenarios:                    # other designs, each compared with the site as it is
  - {name: Taller, hub_height: 120}
  - each: {turbine: [V90/3000, E-115/3200]}
  - name: T4 stops in wakes
    curtailment:
      rules: [{name: sector management, turbines: [T4], directions: [140, 162]}]

climate_index: {name: Synthetic index, file: synthetic_index.csv.gz}

forecast:
  files: [synthetic_forecast.csv.gz]
  timezone: UTC

ensemble: {files: [synthetic_ensemble.csv.gz], timezone: UTC}
load: {files: [synthetic_load.csv.gz], timezone: "+01:00"}

projections:
  - {model: A, scenario: low, files: [synthetic_projections.csv.gz], columns: [A low]}
  - {model: B, scenario: low, files: [synthetic_projections.csv.gz], columns: [B low]}
  - {model: C, scenario: low, files: [synthetic_projections.csv.gz], columns: [C low]}
  - {model: A, scenario: high, files: [synthetic_projections.csv.gz], columns: [A high]}
  - {model: B, scenario: high, files: [synthetic_projections.csv.gz], columns: [B high]}
  - {model: C, scenario: high, files: [synthetic_projections.csv.gz], columns: [C high]}
