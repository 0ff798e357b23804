target_sources(
    osa-objects
    PRIVATE burst_receiver_impl.cc
            channelizer.cc
            frame.cc
            matched_filter.cc
            modulator.cc
            plain_acquisition.cc
            plain_demodulator.cc
            plain_tracker.cc
            preamble_search.cc)
target_link_libraries(osa-objects PUBLIC gnuradio::gnuradio-digital)
