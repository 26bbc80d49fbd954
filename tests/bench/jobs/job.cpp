// For the compiler to parse and instantiate: it is never run.
#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

template <typename Key> std::string summarise(const std::vector<Key> &keys)
{
    std::map<Key, std::unordered_map<std::string, std::shared_ptr<Key>>> groups;
    std::vector<Key> sorted = keys;
    std::ostringstream text;
    std::stable_sort(sorted.begin(), sorted.end(), std::greater<>());
    for (const Key &key : sorted) {
        text << key;
        groups[key].emplace(text.str(), std::make_shared<Key>(key));
    }
    return text.str();
}

std::string summarise_all()
{
    return summarise<int>({3, 1}) + summarise<double>({0.5}) + summarise<std::string>({"a"});
}
