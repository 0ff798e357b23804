# Bindings made with another pybind11 than GNU Radio's cannot see its block classes. Those from
# pip live under site-packages, so that is passed over unless pybind11_DIR says otherwise.
foreach(entry IN LISTS CMAKE_PREFIX_PATH)
    if(entry MATCHES "(site|dist)-packages")
        list(REMOVE_ITEM CMAKE_PREFIX_PATH "${entry}")
    endif()
endforeach()
find_package(pybind11 CONFIG REQUIRED)
