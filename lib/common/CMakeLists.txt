target_sources(osa-objects PRIVATE slot_clock.cc)
