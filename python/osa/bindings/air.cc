#include "air/air_source.h"
#include "bindings.h"

namespace gr::osa {

void bind_air(py::module& module) {
    sync_block_class<air_source>(module, "air_source")
        .def(py::init(&air_source::make))
        .def("push",
             [](air_source& self,
                int length,
                std::vector<int> onsets,
                pmt::pmt_t burst,
                gr_complex gain) {
                 self.push({length, std::move(onsets), burst, gain});
             })
        .def("finish", &air_source::finish);
}

} // namespace gr::osa
