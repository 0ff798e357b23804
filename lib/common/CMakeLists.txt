target_sources(osa-objects PRIVATE dsp.cc slot_clock.cc)
