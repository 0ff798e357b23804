# build/python/gnuradio/osa links to the sources, so the build tree can be imported as it is.
set(staged ${PROJECT_BINARY_DIR}/python/gnuradio/osa)
set(installed ${GR_PYTHON_DIR}/gnuradio/osa)

file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${bindings})
target_link_libraries(_native PRIVATE osa-objects)
set_target_properties(_native PROPERTIES UNITY_BUILD ON LIBRARY_OUTPUT_DIRECTORY ${staged})
install(TARGETS _native LIBRARY DESTINATION ${installed})

file(MAKE_DIRECTORY ${staged})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py [a-z]*)
list(REMOVE_ITEM entries bindings)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
