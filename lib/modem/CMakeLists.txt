target_sources(osa-objects PRIVATE burst_receiver_impl.cc channelizer.cc demodulator.cc frame.cc modulator.cc)
target_link_libraries(osa-objects PUBLIC gnuradio::gnuradio-digital)
