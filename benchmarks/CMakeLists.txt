add_executable(bare_fftw bare_fftw.cc)
target_link_libraries(bare_fftw PRIVATE fftw3f::fftw3f)

pybind11_add_module(bare_relay NO_EXTRAS bare_relay.cc)
target_include_directories(bare_relay PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(bare_relay PRIVATE gnuradio::gnuradio-runtime)
set_target_properties(bare_relay PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python)
