// A Python block's streams, in one call each. Through GNU Radio's own bindings they cost more than
// the detector's work on them.
#include "bindings.h"
#include <gnuradio/block_detail.h>
#include <pybind11/numpy.h>

namespace gr::osa {
namespace {

using float_rows = py::array_t<float, py::array::c_style | py::array::forcecast>;

//! A view of a stream's buffer. An `item` that is a vector adds an axis.
py::array items_at(const py::capsule& buffer, const py::dtype& item, py::ssize_t count) {
    return py::array(item, {count}, {item.itemsize()}, buffer.get_pointer(), buffer);
}

py::array_t<double> joined(const float* first, size_t width, const float* second, size_t more) {
    py::array_t<double> row(width + more);
    std::copy_n(second, more, std::copy_n(first, width, row.mutable_data()));
    return row;
}

//! For each of the first `count` items of `channel_power`'s two outputs, which `reader` reads:
//! the powers side by side, the mini-slot's stamp, and what was listened to. The last two are tags,
//! and None where there is none.
py::list
sensed_rows(gr::block& reader, const float_rows& channels, const float_rows& gaps, size_t count) {
    static const pmt::pmt_t stamp_key = pmt::mp("osa_slot"), listened_key = pmt::mp("osa_listened");
    if (std::min(channels.shape(0), gaps.shape(0)) < py::ssize_t(count))
        throw py::index_error("there are not so many items");
    std::vector<py::object> stamps(count, py::none()), listened(count, py::none());
    std::vector<gr::tag_t> tags;
    const uint64_t first = reader.nitems_read(0);
    reader.detail()->get_tags_in_range(tags, 0, first, first + count, reader.unique_id());
    for (const auto& tag : tags)
        if (tag.key == stamp_key) {
            stamps.at(tag.offset - first) = py::cast(tag.value);
        } else if (tag.key == listened_key) {
            size_t size = 0;
            const float* powers = pmt::f32vector_elements(tag.value, size);
            listened.at(tag.offset - first) = joined(powers, size, nullptr, 0);
        }
    const size_t width = channels.shape(1), more = gaps.shape(1);
    py::list rows;
    for (size_t i = 0; i < count; ++i) {
        const auto row = joined(channels.data(i), width, gaps.data(i), more);
        rows.append(py::make_tuple(row, stamps[i], listened[i]));
    }
    return rows;
}

} // namespace

void bind_streams(py::module& module) {
    module.def("items_at", &items_at);
    module.def("sensed_rows", &sensed_rows);
}

} // namespace gr::osa
