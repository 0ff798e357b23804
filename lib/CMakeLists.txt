add_library(osa-objects OBJECT)
target_include_directories(osa-objects PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_compile_definitions(osa-objects PRIVATE gnuradio_osa_EXPORTS)
# Complex products without the checks for infinity, which stop loops from being vectorised.
set(OSA_FAST_COMPLEX $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_compile_options(osa-objects PRIVATE ${OSA_FAST_COMPLEX})
target_link_libraries(
    osa-objects PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fft gnuradio::gnuradio-filter
                       fftw3f::fftw3f Volk::volk)
foreach(subject common sensing modem air radio gate)
    add_subdirectory(${subject})
endforeach()

# Each subject is compiled as one unit, as most of a file's time goes on GNU Radio's headers.
set_target_properties(osa-objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
get_target_property(sources osa-objects SOURCES)
foreach(source IN LISTS sources)
    get_filename_component(subject ${source} DIRECTORY)
    get_filename_component(subject ${subject} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${subject})
endforeach()

# For C++ flowgraphs. The Python module holds its own copy, so it needs no library path.
if(NOT SKBUILD)
    add_library(gnuradio-osa SHARED)
    target_link_libraries(gnuradio-osa PRIVATE osa-objects)
    set_target_properties(gnuradio-osa PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
    install(TARGETS gnuradio-osa LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endif()

add_subdirectory(virtual_radio)
