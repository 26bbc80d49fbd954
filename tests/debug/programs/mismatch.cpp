// Releases an array as one object. A comment with an @ marks a line for the tests.
namespace shop
{

template <typename Item> class Shelf
{
    Item *volatile items;

  public:
    __attribute__((noinline)) void stock(int count)
    {
        items = new Item[count]; /* @new */
    }

    __attribute__((noinline)) void clear()
    {
        delete items; /* @delete */
        items = nullptr;
    }
};

} // namespace shop

int main()
{
    shop::Shelf<long> shelf;
    shelf.stock(3);
    shelf.clear();
}
