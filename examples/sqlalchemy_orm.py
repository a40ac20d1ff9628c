"""SQLAlchemy 1.4 or 2: declare the index with the model, and order by distance.

Run: python3 examples/sqlalchemy_orm.py (the PG* variables name the database)
"""
import random
from typing import Any

from sqlalchemy import REAL, BigInteger, Column, Float, Index, create_engine, select, text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Session, declarative_base

Base: Any = declarative_base()


class Item(Base):
    __tablename__ = "items"
    __table_args__ = (Index("items_v_idx", "v", postgresql_using="sketchnn"),)

    id: Any = Column(BigInteger, primary_key=True)
    v: Any = Column(ARRAY(REAL))


random.seed(1)
vectors = [[random.random() for _ in range(32)] for _ in range(5000)]

with Session(create_engine("postgresql+psycopg2://")) as session:
    session.execute(text("CREATE EXTENSION IF NOT EXISTS sketchnn"))
    # The index is made on the empty table, as a migration makes it, and grows with the rows.
    Base.metadata.create_all(session.connection())
    session.add_all(Item(id=id, v=v) for id, v in enumerate(vectors))
    session.commit()

    distance = Item.v.op("<->", return_type=Float)(vectors[42])
    print([item.id for item in session.scalars(select(Item).order_by(distance).limit(5))])
