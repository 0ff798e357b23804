#include "bindings.h"
#include "radio/burst_source.h"

namespace gr::osa {

void bind_radio(py::module& module) {
    sync_block_class<burst_source>(module, "burst_source")
        .def(py::init(&burst_source::make))
        .def("offer", &burst_source::offer)
        .def("drained_at", &burst_source::drained_at);
}

} // namespace gr::osa
