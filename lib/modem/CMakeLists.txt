target_sources(
    osa-objects
    PRIVATE burst_receiver_impl.cc
            channelizer.cc
            coded_acquisition.cc
            coded_burst.cc
            coded_carrier.cc
            coded_demodulator.cc
            coded_equalizer.cc
            coded_fec.cc
            coded_reader.cc
            frame.cc
            matched_filter.cc
            modulator.cc
            plain_acquisition.cc
            plain_burst.cc
            plain_demodulator.cc
            plain_tracker.cc
            preamble_search.cc)
target_link_libraries(osa-objects PUBLIC gnuradio::gnuradio-digital gnuradio::gnuradio-fec)
