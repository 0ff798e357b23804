target_sources(osa-objects PRIVATE air_source_impl.cc)
