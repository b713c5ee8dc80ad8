/* json ROUNDS: parses a document with nlohmann/json, and writes it out again. */
#include <iostream>
#include <nlohmann/json.hpp>

int main(int argc, char **argv) // NOLINT(bugprone-exception-escape)
{
    nlohmann::json document;
    for (int i = 0; i < 1000; i++)
        document.push_back({{"id", i},
                            {"name", "item " + std::to_string(i)},
                            {"tags", {"red", "green", nullptr, i % 3 == 0}},
                            {"place", {{"x", i / 7.0}, {"y", -i}}}});
    std::string text = document.dump();
    for (long rounds = argc > 1 ? std::stol(argv[1]) : 1; rounds > 0; rounds--)
        text = nlohmann::json::parse(text).dump();
    std::cout << text.size() << '\n';
}
