/* Parses good and bad JSON, with a callback. Prints what it found, then how often it was called. */
#include <iostream>
#include <nlohmann/json.hpp>

using json = nlohmann::json;

static long visits;

__attribute__((noinline)) static bool visit(int /*depth*/, json::parse_event_t /*event*/,
                                            json & /*value*/)
{
    visits++;
    return true;
}

int main() // NOLINT(bugprone-exception-escape)
{
    const std::string text = R"({"name": "café", "list": [1, 2.5, null, {"deep": [[true]]}]})";
    for (size_t length = 0; length <= text.size(); length++) {
        try {
            std::cout << json::parse(text.substr(0, length), visit).dump() << '\n';
        } catch (const json::parse_error &error) {
            std::cout << error.what() << '\n';
        }
    }
    std::cout << visits << '\n';
}
