reader:
  name: nwcd_exim
  short_name: nwcd EXIM
  long_name: nwcd extrapolated imagery and products
  description: Reads one lead of nwcd's forecasts, or of their differences from observations.
  status: Nominal
  supports_fsspec: false
  sensors: [seviri, fci, abi, ahi]
  reader: !!python/name:nwcd.io.satpy_plugin.lead_reader.LeadReader
  group_keys: [reference_time, lead, region]

file_types:
  nwcd_exim:
    file_reader: !!python/name:nwcd.io.satpy_plugin.exim_reader.EximFileHandler
    file_patterns:
      - "S_NWC_EXIM-{field}_{platform}_{region}_{reference_time:%Y%m%dT%H%M%S}Z_{lead:03d}.nc"
      - "S_NWC_EXIM-{field}_{platform}_{region}_{reference_time:%Y%m%dT%H%M%S}Z.nc"
