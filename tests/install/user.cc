// A C++ user of every public header.
#include <bwz.h>
#include <bwz/file.h>
#include <bwz/recover.h>
#include <bwz/search.h>
#include <bwz/transform.h>

#include <cstdio>
#include <string>

int main()
{
    const BWZ_IO io = BWZ_fdIO(fileno(std::tmpfile()));
    std::string text = "abaaba";
    BWZ_File *file;
    BWZ_Reader *reader;
    uint64_t count = 0;
    if (BWZ_File_open(&file, &io, nullptr) != 0 || BWZ_File_pwrite(file, text.data(), 6, 0) != 6 ||
        BWZ_File_close(file) != 0 || BWZ_Reader_open(&reader, &io, nullptr) != 0)
        return 1;
    BWZ_Search_count(reader, {"aba", 3}, &count, nullptr);
    BWZ_Reader_close(reader);
    const size_t index = BWZ_transformForward(BWZ_transform_bwt, &text[0], text.data(), 6);
    return count == 2 && index == 4 && text == "abbaaa" && BWZ_versionNumber() >= 10000 ? 0 : 1;
}
