target_sources(osa-objects PRIVATE burst_source_impl.cc)
