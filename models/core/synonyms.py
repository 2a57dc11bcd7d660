"""Other names for parameters, in English and Indonesian."""

import re
from collections.abc import Collection
from functools import lru_cache

# For each group: the parameters that it may stand for, the nearest first; and its other names.
_GROUPS = {
    "demand orders": "demands, demand rate, mean demand, average demand, requirement, requirements,"
    " gross requirement, gross requirements, permintaan, jumlah permintaan, kebutuhan,"
    " kebutuhan kotor, jumlah kebutuhan",
    "orders": "order, pesanan",
    "actual": "actuals, aktual, realisasi",
    "demand_sd": "sd, std, stdev, std dev, standard deviation, demand std, demand stdev,"
    " demand std dev, demand standard deviation, standard deviation of demand, sd of demand,"
    " standar deviasi, deviasi standar, simpangan baku, standar deviasi permintaan",
    "order_cost setup_cost": "ordering cost, reorder cost, fixed order cost, fixed ordering cost,"
    " cost per order, biaya pesan, biaya pemesanan, ongkos pesan, ongkos pemesanan",
    "setup_cost order_cost": "changeover cost, cost per setup, biaya setup, ongkos setup,"
    " biaya persiapan, biaya penyiapan",
    "holding_cost": "carrying cost, inventory cost, inventory holding cost, unit holding cost,"
    " inventory carrying cost, biaya simpan, biaya penyimpanan, ongkos simpan, ongkos penyimpanan",
    "storage_cost holding_cost": "warehousing cost, biaya gudang",
    "holding_rate": "carrying rate, carrying charge, holding cost rate, fraksi biaya simpan",
    "shortage_cost backorder_cost": "stockout cost, penalty cost, biaya kekurangan,"
    " ongkos kekurangan, biaya kehabisan",
    "backorder_cost shortage_cost": "backlog cost, backlogging cost, biaya backorder",
    "unit_cost": "cost per unit, variable cost, item cost, biaya per unit, biaya satuan",
    "purchase_price unit_cost": "purchase cost, purchasing cost, harga beli, biaya pembelian",
    "production_cost unit_cost": "unit production cost, biaya produksi, ongkos produksi",
    "transport_cost delivery_cost": "transportation cost, freight cost, biaya transportasi",
    "delivery_cost transport_cost": "shipping cost, biaya kirim, biaya pengiriman, ongkos kirim",
    "lead_time": "waktu tunggu, waktu ancang",
    "production_rate": "laju produksi, tingkat produksi",
    "capacity": "production capacity, kapasitas, kapasitas produksi",
    "min_lot": "minimum lot, minimum lot size, minimum order quantity, moq",
    "storage_limit": "storage capacity, warehouse capacity, kapasitas gudang",
    "opening_stock": "initial stock, initial inventory, opening inventory, beginning inventory,"
    " starting stock, starting inventory, on hand, stock on hand, on hand stock, inventory on hand,"
    " on hand inventory, qty on hand, quantity on hand, on hand qty, current stock, in stock,"
    " projected on hand, projected on hand inventory, projected available balance,"
    " stok awal, persediaan awal",
    "receipts": "scheduled receipts, scheduled receipt, penerimaan terjadwal, jadwal penerimaan",
    "lot_multiple": "order multiple, lot size multiple, rounding value, kelipatan lot",
    "cost": "total cost, biaya total, total biaya, ongkos total",
}


@lru_cache(maxsize=1024)
def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower()).replace("costs", "cost")


_MEANINGS = {
    _letters(name): group.split()
    for group, names in _GROUPS.items()
    for name in (group.split()[0], *names.split(","))
}


def is_term(name: str) -> bool:
    """Whether a name has a meaning of its own, and so is not a misspelling of another."""
    return _letters(name) in _MEANINGS


def meaning(name: str, parameters: Collection[str]) -> str | None:
    """The one among some parameters that a name stands for, in any case or spacing."""
    letters = _letters(name)
    candidates = [each for each in parameters if _letters(each) == letters]
    candidates += _MEANINGS.get(letters, ())
    if candidates[:1] == ["setup_cost"] and any("setup" in each for each in parameters):
        del candidates[1:]  # This model tells a setup from an order.
    return next((each for each in candidates if each in parameters), None)
