#include "tar/framer.h"

static bwz_status take_header(struct framer *framer, const uint8_t *sector)
{
    int64_t size;
    if (!bwz_tar_is_header(sector) || !bwz_tar_number(sector, FIELD_SIZE, &size) || size < 0)
        return BWZ_error_not_tar;
    const uint8_t type = sector[TYPE_AT];
    framer->header_at = framer->headers.size - SECTOR;
    framer->stated_size = (uint64_t)size;
    if (is_extension_type(type)) {
        framer->state = FRAMER_EXTENSION;
        return size > BWZ_ARCHIVE_HEADERS_MAX ? BWZ_error_tar_limit : BWZ_OK;
    }
    framer->data_size = !has_data(type)        ? 0
                        : framer->has_pax_size ? framer->pax_size
                                               : (uint64_t)size;
    framer->state =
        type == TYPE_SPARSE && sector[HEADER_CONTINUES_AT] ? FRAMER_MAP : FRAMER_BETWEEN;
    return framer->data_size > DATA_SIZE_MAX ? BWZ_error_tar_limit : BWZ_OK;
}

static bwz_status finish_extension(struct framer *framer)
{
    const uint8_t *header = framer->headers.data + framer->header_at;
    const bool stands_alone = header[TYPE_AT] == TYPE_GLOBAL && framer->header_at == 0;
    framer->state = stands_alone ? FRAMER_BETWEEN : FRAMER_HEADER;
    if (!is_pax_type(header[TYPE_AT]))
        return BWZ_OK;
    struct span records = {header + SECTOR, (size_t)framer->stated_size}, key, value;
    while (bwz_pax_next(&records, &key, &value)) {
        if (!span_is(key, "size"))
            continue;
        framer->has_pax_size = true;
        if (!bwz_tar_decimal(&value, &framer->pax_size) || value.size > 0)
            return BWZ_error_not_tar;
    }
    return records.size == 0 || records.data[0] == '\0' ? BWZ_OK : BWZ_error_not_tar;
}

bwz_status bwz_framer_take(struct framer *framer, const uint8_t *sector, bool *is_entry)
{
    *is_entry = false;
    if (framer->state == FRAMER_BETWEEN) {
        if (all_zero((struct span){sector, SECTOR}))
            return BWZ_OK;
        *framer = (struct framer){.state = FRAMER_HEADER, .headers = framer->headers};
        framer->headers.size = 0;
    }
    if (framer->headers.size == BWZ_ARCHIVE_HEADERS_MAX)
        return BWZ_error_tar_limit;
    TRY(bwz_buffer_append(&framer->headers, (struct span){sector, SECTOR}, SIZE_MAX));
    if (framer->state == FRAMER_HEADER)
        TRY(take_header(framer, sector));
    else if (framer->state == FRAMER_MAP && !sector[MAP_CONTINUES_AT])
        framer->state = FRAMER_BETWEEN;
    if (framer->state == FRAMER_EXTENSION &&
        framer->headers.size >= framer->header_at + SECTOR + framer->stated_size)
        TRY(finish_extension(framer));
    *is_entry = framer->state == FRAMER_BETWEEN;
    return BWZ_OK;
}

bool bwz_next_extension(struct span *headers, uint8_t *type, struct span *data)
{
    int64_t size;
    if (headers->size == 0 || !is_extension_type(headers->data[TYPE_AT]) ||
        !bwz_tar_number(headers->data, FIELD_SIZE, &size))
        return false;
    *type = headers->data[TYPE_AT];
    *data = (struct span){headers->data + SECTOR, (size_t)size};
    const size_t length = SECTOR + (size_t)whole_sectors((uint64_t)size);
    *headers = (struct span){headers->data + length, headers->size - length};
    return true;
}

struct entry_parts bwz_entry_parts(struct span headers)
{
    struct entry_parts parts = {.header = headers};
    struct span data;
    for (uint8_t type; bwz_next_extension(&parts.header, &type, &data);) {
        if (is_pax_type(type))
            parts.records = data;
        else if (type != TYPE_GLOBAL)
            *(type == TYPE_LONG_NAME ? &parts.long_name : &parts.long_link) = data;
    }
    return parts;
}
