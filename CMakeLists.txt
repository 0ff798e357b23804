cmake_minimum_required(VERSION 3.18)
project(gr-osa VERSION 0.1.0 LANGUAGES CXX C)

option(OSA_WERROR "Treat compiler warnings as errors" OFF)
option(OSA_BENCHMARKS "Build the benchmarks' C++ peer" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

include(GNUInstallDirs)
include(cmake/Interpreter.cmake)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft filter blocks analog digital)
find_package(FFTW3f REQUIRED)
include(cmake/Pybind.cmake)

add_compile_options(-Wall -Wextra $<$<BOOL:${OSA_WERROR}>:-Werror>)

add_subdirectory(lib)
add_subdirectory(python/osa)
add_subdirectory(apps)
if(OSA_BENCHMARKS)
    add_subdirectory(benchmarks)
endif()
