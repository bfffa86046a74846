reader:
  name: nwcd_exim
  short_name: nwcd EXIM
  long_name: nwcd extrapolated imagery and products, one lead to a file
  description: Reads the files that nwcd writes with `per_lead_files = true`, and its differences.
  status: Nominal
  supports_fsspec: false
  sensors: [seviri, fci, abi, ahi]
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader
  group_keys: [reference_time, lead, region]

file_types:
  nwcd_exim:
    file_reader: !!python/name:nwcd.io.satpy_plugin.exim_reader.EximFileHandler
    file_patterns:
      - "S_NWC_EXIM-{field}_{platform}_{region}_{reference_time:%Y%m%dT%H%M%S}Z_{lead:03d}.nc"
