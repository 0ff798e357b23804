target_sources(osa-objects PRIVATE channel_power_impl.cc)
