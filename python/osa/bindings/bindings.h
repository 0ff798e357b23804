// Private to the package: users reach these through the Python classes that take a plan.
#pragma once

#include <gnuradio/sync_block.h>
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace gr::osa {

template <class Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_air(py::module& module);
void bind_gate(py::module& module);
void bind_messages(py::module& module);
void bind_modem(py::module& module);
void bind_radio(py::module& module);
void bind_sensing(py::module& module);
void bind_streams(py::module& module);

} // namespace gr::osa
