add_executable(bare_fftw bare_fftw.cc)
target_link_libraries(bare_fftw PRIVATE fftw3f::fftw3f)
