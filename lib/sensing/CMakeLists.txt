target_sources(osa-objects PRIVATE band_meter.cc channel_power_impl.cc slot_meter.cc)
