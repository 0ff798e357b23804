# The driver lives inside the Python package, so every kind of install has it in the same place.
find_package(SoapySDR CONFIG REQUIRED)
add_library(osa-virtual-radio MODULE air.cc device.cc ../common/dsp.cc)
target_include_directories(osa-virtual-radio PRIVATE ..)
target_compile_options(osa-virtual-radio PRIVATE ${OSA_FAST_COMPLEX})
target_link_libraries(osa-virtual-radio PRIVATE SoapySDR gnuradio::gnuradio-filter Volk::volk)
set_target_properties(
    osa-virtual-radio PROPERTIES LIBRARY_OUTPUT_DIRECTORY
                                 ${PROJECT_BINARY_DIR}/python/gnuradio/osa/soapy)
install(TARGETS osa-virtual-radio LIBRARY DESTINATION ${GR_PYTHON_DIR}/gnuradio/osa/soapy)
